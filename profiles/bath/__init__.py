"""The default profile: Bath levels 0 and 1, ATS-1, and all that the catalogue can do."""

from pathlib import Path

from z3950d.plugin import Profile

profile = Profile("bath", Path(__file__).with_name("profile.yaml"))
