"""`python -m uav_collect` is the `uav-collect` command."""

import sys

from uav_collect.cli.main import main

sys.exit(main())
