//! Internal to `rewright`.
