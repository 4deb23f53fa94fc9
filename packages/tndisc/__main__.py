"""`python -m tndisc` is the `tndisc` command."""

import sys

from tndisc.cli import main

sys.exit(main())
