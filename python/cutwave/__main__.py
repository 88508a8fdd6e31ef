"""`python -m cutwave` is the command."""

import os
import sys

from ._command import program

os.execv(program(), ["cutwave", *sys.argv[1:]])
