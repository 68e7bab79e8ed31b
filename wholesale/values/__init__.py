"""Money, dates, codes and refusals: plain values, with no Django."""
