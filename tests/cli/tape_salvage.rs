//! Archives inside tape files, decayed dumps, and the ends of tape images.
