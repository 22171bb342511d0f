"""One log format for every process of the service. A line about a job carries `job=ID`."""

import logging


def configure_logging() -> None:
    logging.basicConfig(
        level=logging.WARNING, format="%(asctime)s %(levelname)s %(name)s[%(process)d] %(message)s"
    )
    logging.getLogger("floqheat").setLevel(logging.INFO)
