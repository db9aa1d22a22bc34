"""Mission file formats. Each reader takes text and gives a Plan."""
