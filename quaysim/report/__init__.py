"""What is written for people: files, figures and the HTML report."""
