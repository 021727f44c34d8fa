"""What each flat of a building should be billed under the HeizkostenV."""
