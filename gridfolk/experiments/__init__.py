"""What is asked: runs, records, reports and reproductions."""
