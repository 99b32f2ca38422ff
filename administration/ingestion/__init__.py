"""How data comes in: uploads, the inbox, previews, sources, hand entries and findings."""
