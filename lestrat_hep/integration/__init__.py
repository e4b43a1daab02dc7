"""`integrate` and `sample` for any function, by LeStrat-Net and its companions. Knows no physics."""
