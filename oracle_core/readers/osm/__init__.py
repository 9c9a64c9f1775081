"""OpenStreetMap: routing profiles, the rules that apply them to tags, and the road graph."""
