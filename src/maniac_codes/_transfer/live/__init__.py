"""Live nodes: programs that share a plan and exchange packets over TLS. See docs/live.md."""
