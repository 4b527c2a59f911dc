"""`python -m ehmmzip` is the `ehmmzip` command."""

import sys

from ehmmzip.cli import main

sys.exit(main())
