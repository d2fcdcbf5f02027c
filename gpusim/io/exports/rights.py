"""The weight of each kind of arc in a directory. The weights are assumptions, not measurements."""

import os
from collections.abc import Mapping

from gpusim.errors import InputError
from gpusim.io.tables.columns import NamedTable, open_table
from gpusim.options import checks
from gpusim.options.types import FilePath
from gpusim.wording import shown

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


def chosen_weights(
    given: FilePath | Mapping[str, float] | None, encoding: str | None, decimal: str | None
) -> dict[str, float]:
    """From a mapping, from pairs such as 'CanRDP=0,Owns=2', or from a table."""
    pairs: list[tuple[object, object]]
    if isinstance(given, str) and "=" in given and not os.path.exists(given):
        pairs = [item.partition("=")[::2] for item in given.split(",") if item.strip()]
    elif isinstance(given, str | os.PathLike):
        columns = {"kind": ("right", "edge", "type"), "weight": ()}
        table = NamedTable(open_table(given, columns, encoding, decimal), columns)
        if len(table.places) < 2:
            raise InputError(f"{table.name} needs the columns kind and weight. Name them both.")
        pairs = list(zip(table.texts("kind"), table.numbers("weight"), strict=True))
    elif given is None or hasattr(given, "items"):
        pairs = [] if given is None else list(given.items())
    else:
        raise InputError(f"kind-weights must be a mapping or a file, not {shown(given)}.")
    kinds = [spelt(str(kind).strip()) for kind, _ in pairs]
    for kind in (kind for at, kind in enumerate(kinds) if kind in kinds[:at]):
        raise InputError(f"kind-weights gives {shown(kind)} twice. Keep one.")
    return {
        kind: checks.rate(f"The weight of {shown(kind)}", weight)
        for kind, (_, weight) in zip(kinds, pairs, strict=True)
    }


def spelt(kind: str) -> str:
    """Tools and versions differ in case and in a few names."""
    return _SPELLINGS.get(kind.lower(), kind)
