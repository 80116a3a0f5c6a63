"""From records to counts on the units of a map: everyone once, and every case accounted for."""
