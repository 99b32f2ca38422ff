#!/usr/bin/env python
import sys

from administration.site.management import manage

if __name__ == "__main__":
    manage(sys.argv)
