"""The weight of each kind of arc in a directory. The weights are assumptions, not measurements."""

_TIERS = {
    # The source already holds the target's rights: there is nothing to exploit.
    100.0: "MemberOf HasSIDHistory DCFor",
    # One well-known step gives control.
    1.0: """
        DCSync GenericAll AdminTo ForceChangePassword AddMember AddSelf AllExtendedRights
        GenericWrite Owns WriteDacl WriteOwner AddKeyCredentialLink ReadLAPSPassword
        ReadGMSAPassword SyncLAPSPassword DumpSMSAPassword HasSession AllowedToDelegate
        AllowedToAct AddAllowedToAct WriteAccountRestrictions GPLink Contains SameForestTrust
    """,
    # It also takes a second flaw, or a password that can be cracked.
    0.25: "CanRDP CanPSRemote ExecuteDCOM SQLAdmin WriteSPN WriteGPLink",
    # These give no control by themselves.
    0.0: """
        GetChanges GetChangesAll GetChangesInFilteredSet CrossForestTrust TrustedBy Enroll
        ManageCA ManageCertificates WritePKIEnrollmentFlag WritePKINameFlag DelegatedEnrollmentAgent
        EnrollOnBehalfOf EnterpriseCAFor ExtendedByPolicy HostsCAService IssuedSignedBy
        NTAuthStoreFor OIDGroupLink PublishedTo RootCAFor TrustedForNTAuth LocalToComputer
        MemberOfLocalGroup RemoteInteractiveLogonPrivilege RemoteInteractiveLogonRight OwnsRaw
        WriteOwnerRaw ProtectAdminGroups
    """,
}
WEIGHTS = {kind: weight for weight, kinds in _TIERS.items() for kind in kinds.split()}
_SPELLINGS = {kind.lower(): kind for kind in WEIGHTS} | {
    "owner": "Owns",
    "all": "AllExtendedRights",
    "user-force-change-password": "ForceChangePassword",
    "addmembers": "AddMember",
}


def spelt(kind: str) -> str:
    """Tools and versions differ in case and in a few names."""
    return _SPELLINGS.get(kind.lower(), kind)
