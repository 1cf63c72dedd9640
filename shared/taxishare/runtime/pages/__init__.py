"""What the pages of every service share: their headers, their look and their scripts."""
