"""What the server does. Functions here act on a `Survey`: one mission within one transaction."""
