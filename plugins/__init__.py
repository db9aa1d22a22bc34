"""The plugins that come with Perch. They enter by the same entry points as any other."""
