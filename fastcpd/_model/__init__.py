"""The stages that detectors, monitors and tables share. docs/model.md describes them."""
