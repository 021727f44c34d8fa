#!/usr/bin/env python3
from heatutility.cli import main

if __name__ == "__main__":
    main()
