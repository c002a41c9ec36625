"""Runs scripts/postgres, and uses what it prints as a user would."""

import json
import os
import re
import shlex
import subprocess

from harness import BINARY, PATIENCE, ROOT, wait_for


class Pipeline:
    """`temporary` is the script's TMPDIR."""

    def __init__(self, log, temporary):
        self.log, self.temporary = log, temporary
        # A user's own settings for PostgreSQL must do no harm.
        env = {"TMPDIR": str(temporary), "LINKCAST_BINARY": str(BINARY), "PGUSER": "stranger"}
        with open(log, "w") as output:
            command = [ROOT / "scripts" / "postgres", "--stay"]
            self.process = subprocess.Popen(
                command, env=os.environ | env, stdout=output, stderr=output
            )

    def output(self):
        return self.log.read_text()

    def printed(self, pattern):
        return re.search(pattern, self.output(), re.MULTILINE)[1]

    def wait_until_up(self):
        def is_up():
            assert self.process.poll() is None, self.output()
            return "Ctrl-C" in self.output()

        wait_for(is_up, "scripts/postgres")
        return self

    def sql(self, statements):
        """Runs them with the command that the script has printed, and returns the output."""
        psql = [*shlex.split(self.printed(r"^SQL: (.*)")), "-qAt", "--set", "ON_ERROR_STOP=1"]
        options = {"input": statements, "text": True, "timeout": PATIENCE}
        return subprocess.check_output(psql, env={"PGCLIENTENCODING": "UTF8"}, **options)

    def follows_in_table(self):
        pairs = "coalesce(json_agg(ARRAY[follower_id, followee_id]), '[]')"
        live = "deleted_at IS NULL AND follower_id <> followee_id"
        return set(map(tuple, json.loads(self.sql(f"SELECT {pairs} FROM follows WHERE {live}"))))

    def stop(self):
        self.process.terminate()
        return self.process.wait(PATIENCE)
