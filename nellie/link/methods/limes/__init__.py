"""The XML configurations of LIMES."""
