"""Adaptive maximum-entropy sampling of hotspots: iMASP and URTDP (Low, Dolan and Khosla, 2009)."""
