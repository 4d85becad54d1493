"""Who is calling, and what they may do. The API and the dashboard both go through these rules."""

from dataclasses import dataclass
from typing import Literal, get_args

from alphaledger.core.errors import Forbidden

Role = Literal["reader", "writer", "admin"]
ROLES: tuple[Role, ...] = get_args(Role)


@dataclass(frozen=True)
class Caller:
    """`team` is "" for none. `streams` is None for all.

    `token_id` is what ledgers record as `by`: the id of a token, or of a person who signed on. It
    is None on an open service. `session` is the hash of the dashboard's cookie, if that was used.
    """

    role: Role
    team: str = ""
    streams: frozenset[str] | None = None
    token_id: str | None = None
    all_teams: bool = False
    name: str | None = None
    session: str | None = None

    def has(self, role: Role) -> bool:
        return ROLES.index(self.role) >= ROLES.index(role)

    def require(self, role: Role) -> None:
        if not self.has(role):
            raise Forbidden(f"This needs the role {role}, and you have the role {self.role}.")

    def require_full_admin(self) -> None:
        self.require("admin")
        if self.streams is not None:
            raise Forbidden("This needs an admin who is not limited to some streams.")

    def require_may_create(self, stream: str) -> None:
        self.require("admin")
        if not self.sees(stream):
            raise Forbidden("The token is limited to other streams.", field="name")

    def sees(self, stream: str) -> bool:
        return self.streams is None or stream in self.streams

    def owns(self, team: str) -> bool:
        """Whether the caller may start, end and close that team's tests and batches."""
        return self.role == "admin" or (
            self.role == "writer" and (self.all_teams or team == self.team)
        )

    def require_team(self, team: str | None) -> str:
        """The team that a change is made for: the one named, or else the caller's own.

        Raises Forbidden if the caller may not act for it.
        """
        team = self.team if team is None else team
        if not self.owns(team):
            self.require("writer")
            owner = f"team {team!r}" if team else "no team"
            raise Forbidden(
                f"This belongs to {owner}. A writer acts only for its own team, unless it was "
                "given the right to act for all teams (all_teams)."
            )
        return team


# Whoever can open the database itself, and every caller of a service that has no tokens yet.
OWNER = Caller("admin")
