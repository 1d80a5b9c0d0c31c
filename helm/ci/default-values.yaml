# The chart installs with no values at all.
{}
