"""Impact factors by place: which one each exchange takes. docs/linking.md describes the rules."""
