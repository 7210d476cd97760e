"""The titles under which people write the rules of a mission, whether or not the kit models them."""

import re
import unicodedata

# Whole titles, without spaces or unit, the likeliest first.
RULE_TITLES = {
    "service": """servicetime servicetimes serviceduration worktime workduration taskduration tasktime
        jobduration dwelltime dwell timeonsite onsitetime stoptime stopduration holdtime processingtime
        inspectiontime visittime visitduration duration service""",
    "needs": "needs need requires required requiredskill requiredskills skillrequired skillsrequired"
    " requirements requirement requiredcapability requiredcapabilities",
    "skills": "skills skill capabilities capability abilities",
    "allowed": "allowed allowedrobots allowedrobot allowedvehicles eligiblerobots onlyrobots",
    "after": "after afterid aftertask doafter predecessors predecessor dependson depends dependencies"
    " prerequisites prerequisite waitfor",
    "before": "before beforeid beforetask dobefore successors successor precedes",
    "end": "end endplace enddepot endlocation endpoint endposition endat",
    "range": "range maxrange maxdistance maxdist maximumdistance maxlength distancelimit batteryrange",
    "max_cost": """maxcost maxtime maxduration maximumtime timelimit endurance flighttime maxflighttime
        batterylife batterytime shiftlength""",
    "max_tasks": "maxtasks maxjobs maxstops maxvisits maximumtasks tasklimit taskcap",
    "count": "count quantity qty numrobots numvehicles numberofrobots numberofvehicles units",
    "terrain": "terrainfile mapfile terrain",
    "height_reference": "heightreference altitudereference heightmode altitudemode altmode",
    "depot": "isdepot isbase ishome isstart depotflag depot",
    "zone": "utmzone zonenumber gridzone zone utm epsg srid crs",
    "band": "zoneletter utmband latitudeband latband band",
    "ns": "ns nors northsouth nsindicator hemisphere",
    "ew": "ew eorw eastwest ewindicator",
}
FLEET_ROLES = ("speed", "start", "end", "end_x", "range", "max_cost", "max_tasks", "count", "terrain")
TASK_ROLES = ("service", "needs", "allowed", "after", "before")
# A cell that is missing, in any column.
_MISSING = {"", "-", "–", "—", "na", "n/a", "null", "nan", "unknown", "[]"}
_NO_LIMIT = {"none", "any", "all", "unlimited", "inf", "infinity"}
# The further words that set no rule. They differ: "all" robots allowed is no rule, but "all" skills are many.
_NO_RULE = {
    "range": _NO_LIMIT,
    "max_cost": _NO_LIMIT,
    "max_tasks": _NO_LIMIT,
    "unused": _NO_LIMIT,
    "allowed": {"any", "all"},
    "needs": {"none", "any", "all"},
    "after": {"none", "any"},
    "before": {"none", "any"},
    "end": {"none", "any"},
    "end_x": {"none", "any"},
    "count": set(),
}
EVERY_SKILL = {"all", "any", "*"}
LEAVE_OUT = "To leave the column out, give --column "
END_WORDS = {"end", "final", "finish", "goal", "destination", "dest", "return", "to"}
HEMISPHERE_WORDS = {"ns", "ew", "dir", "direction", "hem", "hemi", "hemisphere", "ref", "indicator"}
HEIGHT = re.compile(
    r"((gps|geo|pos|position|coord|location|point|flight|absolute|abs|relative|rel) )*"
    r"(z|alt|altitude|ele|elev|elevation|height|hohe|agl|amsl)"
    r"( (coord|coordinate|pos|in|m|meters|metres|ft|feet"
    r"|above|mean|sea|level|ground|home|start|a?m?sl|agl|rel))*"
)
_ANYWHERE = r"""demands? capacit(y|ies) payloads? cargo load quantity qty weight volume amount pallets tw
    windows? deadline due earliest latest ready opens opening closes closing priority prio urgency prize
    profit reward penalty optional mandatory required requires needs can skills? capabilit(y|ies) equipment
    tools? pickups? pick.up drop.?off deliver(y|ies) precedences? predecessors? successors? depends
    dependenc(y|ies) sequence battery endurance fuel charge shift breaks? depots? assigned allowed forbidden
    excluded obstacles? no.fly geo.?fence hemisphere round.?trip
    (start|end|open|close|release|service|setup|wait|work).times? time.(from|to) available.(from|to|until)
    not.(before|after) fixed.cost cost.per return.(to|home)
    max.(time|distance|duration|travel|stops|jobs|tasks|range) is.(robot|vehicle)
    (lat|lon)\w*.sign time.needed
    (bedarf|prioritat|zeitfenster)"""
_ALONE = """robots? vehicles? (robot|vehicle).id order seq open close closed start finish returns? release
    active enabled skip done visits frequency setup floor constraints rules
    minutes work wait from until"""
_RULE = re.compile(rf"\b({'|'.join(_ANYWHERE.split())})\b|^({'|'.join(_ALONE.split())})$")
_DESCRIPTION = re.compile(r"\b(notes?|name|desc|description|address|comments?|url|phone|contact|email)$")


def split_words(text: str, keep_whole: frozenset[str] = frozenset()) -> list[str]:
    """Lower-case words without accents: "pickupLat_2" has three."""
    letters = unicodedata.normalize("NFKD", text)
    text = "".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf"))
    if "".join(re.findall(r"\w+", text)).casefold() not in keep_whole:
        text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text)
    return re.findall(r"\d+|[^\W\d_]+", text.casefold())


def sets_no_rule(role: str, text: str) -> bool:
    """Whether a cell means nothing in a column with this role."""
    word = text[:20].lower()
    return word in _MISSING or word in _NO_RULE.get(role, {"none"})


def bears_on_plan(title: str) -> bool:
    """Whether a column or key with this title would change the plan, and is not mere description."""
    words = " ".join(split_words(title[:200]))
    return bool(_RULE.search(words)) and not _DESCRIPTION.search(words)
