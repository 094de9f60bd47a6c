"""Where a result comes from: its parts, its tree of suppliers and its largest paths."""
