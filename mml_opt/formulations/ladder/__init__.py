"""The program for a bidder with a belief: the quantity bid at each of a ladder of prices."""
