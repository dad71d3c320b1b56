"""What to build before any request arrives: which sites, and how much load each can take."""
