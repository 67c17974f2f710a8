//! hp
