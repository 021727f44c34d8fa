"""Fields, kinds of table, triggers, locks and bulk writes."""
