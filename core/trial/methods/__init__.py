"""The ways to give one arriving patient an arm. Saved runs are verified against them, so none may change."""
