"""Cut lines into segments and trace how they connect."""
