"""A folder for each feature: a System in, a result out. No I/O."""
