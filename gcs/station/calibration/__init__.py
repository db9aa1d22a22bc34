"""The calibration wizards, without their pages, and the record of what they have done."""
