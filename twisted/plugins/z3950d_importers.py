from z3950d.profiles.zebra.importer import ZebraImporter

zebra_importer = ZebraImporter()
