from z3950d.profiles.aleph.importer import AlephImporter
from z3950d.profiles.zebra.importer import ZebraImporter

aleph_importer = AlephImporter()
zebra_importer = ZebraImporter()
