"""One more body: a ring, a flattening, trojans, or a planet of unknown period."""
