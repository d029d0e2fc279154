//! Sheets, tracks and sectors of CD images that are easily misread.
