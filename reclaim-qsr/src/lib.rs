//! qsr
