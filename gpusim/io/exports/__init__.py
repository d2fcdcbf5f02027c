"""What security tools export: connection logs and Active Directory collections."""
