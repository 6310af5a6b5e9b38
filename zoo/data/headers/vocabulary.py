"""The words of headers, in English, French, Spanish and Portuguese, without case or accents.

A word only suggests. `zoo.data.roles` holds each suggestion against the column's numbers.
"""

Phrases = frozenset[tuple[str, ...]]


def _phrases(text: str) -> Phrases:
    return frozenset(tuple(phrase.split()) for phrase in text.split(","))


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Words that give a column its role, wherever they stand in its header.
YEAR = _phrases("year, years, yr, yrs, fy, fyear, time, date, annee, annees, ano, anos, fecha")
ERROR = _phrases("""
    cv, rse, se, sd, stderr, stdev, stddev, sem, sigma, std err, std error, std dev, st dev, s e,
    s d, c v,
    standard error, standard deviation, coefficient of variation, ecart type, erreur type,
    erreur standard, coefficient de variation, error estandar, error tipico, desviacion estandar,
    desviacion tipica, coeficiente de variacion, erro padrao, desvio padrao, coeficiente de variacao
""")
CATCH = _phrases("""
    catch, catches, landing, landings, yield, removals, capture, captures, prise, prises,
    debarquement, debarquements, captura, capturas, desembarque, desembarques, desembarco,
    desembarcos, descarga, descargas
""")
CATCH_RATE = _phrases("""
    cpue, pue, c p u e, p u e, catch rate, catch rates, catch per unit effort,
    catch per unit of effort, catch per effort, catch effort, taux de capture,
    capture par unite d effort,
    captures par unite d effort, prise par unite d effort, prises par unite d effort,
    tasa de captura, captura por unidad de esfuerzo, taxa de captura,
    captura por unidade de esforco
""")
INDEX = _phrases("""
    index, indices, indice, abundance index, indice d abondance, indices d abondance,
    indice de abundancia, indices de abundancia
""")
EFFORT = _phrases("effort, esfuerzo, esforco")
OUTSIDE_BIOMASS = _phrases("outside biomass, outsidebiomass")

# These give the role only in a table where no word above does: `bt` may be a bottom temperature.
FALLBACKS = {
    "year": _phrases("an, season, period, saison, campagne, temporada, campana, safra, epoca"),
    "catch": _phrases("ct, harvest"),
    "index": _phrases("""
        bt, lpue, wpue, npue, survey, abundance, abondance, abundancia, rendement, rendimiento
    """),
}
# SPiCT's obsC, timeI2, stdevfacE.
LETTERS = {"c": "catch", "i": "index", "e": "effort"}

# Whole headers that say how a table is arranged. An identifying word may go with them.
LAYOUT = {
    "quarter": _words("quarter qtr season trimestre"),
    "stock": _words("""
        stock stocks fishstock fish estoque species spp taxon espece especie especies
    """),
    "series": _words("""
        series serie variable var type tipo quantity metric indicator indicateur indicador measure
        kind key name nom nombre nome fleet fishery gear metier sector country flag flotte flottille
        engin pays flota flotilla arte pais pesqueria frota pescaria
    """),
    "value": _words("value values val valeur valor obs observation observed amount estimate"),
    "unit": _words("unit units unite unidad unidade"),
}
IDENTIFYING = _words("id name code key label data long")
ROW_NAMES = _words("x unnamed row rows rownames rowid id no n nr obs")

# Words of the rest of a header.
CONNECTIVES = _words("of the in by for from de du des d la le en par por del da do em")
TOTAL = _words("total totals totale totales totaux totais tot all sum overall combined suma soma")
WEIGHT = _words("weight wt wgt biomass annual yearly poids peso anual anuales annuelles")
FILLER = _words("live round grand fleets gears")  # says nothing beside TOTAL or WEIGHT
COMPASS = _words("n s e w ne nw sw north south east west")
COUNT = _words("""
    number numbers num nos no nb nr n count counts individuals ind pieces pcs nombre numero numeros
    individus individuos ejemplares fish thousands millions
""")
SHORT_COUNTS = _words("n no nb nr nos ind fish")  # or north, Norway, India
LOGARITHM = _words("log ln lg logged logarithm")
ABSOLUTE = _words("absolute abs natural arithmetic")
BOUND = _words("""
    lower upper low high lo hi lwr upr lcl ucl lci uci lb ub min max minimum maximum ci cl conf
    inf sup inferieur superieur inferior superior bound limit quantile l u q p minus plus
""")
CENTRE = _words("mean median est estimate estimated fit value obs observed average avg")
SCALE = LOGARITHM | ABSOLUTE | CENTRE | _words("scale space i")  # of an error
RESCALED = _words("""
    scaled rescaled rel relative norm normalised normalized std stand standardised standardized
    centred centered index pct percent
""")
DERIVED = _words("""
    fit fitted pred predicted hat expected modelled modeled resid residual residuals smooth
    smoothed lag lagged prev previous cum cumul cumulative diff change anomaly trend rank var
    variance moving rolling running forecast projected zscore sqrt
""")
NOMINAL = _words("nominal nominale raw unstandardised unstandardized")
STANDARDISED = _words("standardised standardized standardisee estandarizada padronizada glm gam")
SCENARIO = _words("""
    scenario scen sc alt alternative alternate sensitivity sens version v run option variant
    hypothesis iter iteration replicate escenario cenario
""")
VERSION = SCENARIO - {"v", "sc"} | _words("""
    official ices wg reported estimated revised corrected original adjusted updated reconstructed
    assessment preliminary final fao national base basecase baseline old new observed model raw
    raised sau declared estimate estimates recorded uncorrected unadjusted
    officiel officiels officielle officielles declare declares declaree declarees estime estimes
    estimee estimees corrige corriges corrigee corrigees revise revises revisee revisees
    reconstruite reconstruites oficial oficiales oficiais
""")
VERSION |= {
    stem + ending
    for stem in _words("declarad reportad estimad corregid corrigid revisad ajustad reconstruid")
    for ending in ("a", "as", "o", "os")
}
INCLUDING = _words("with without incl excl including excluding inc exc")
LEVEL = BOUND | CENTRE | _words("mid medium best central ref reference case")
# Unlike `upper` and `central`, these are no places.
AMOUNTS = _words("low high lo hi min max minimum maximum medium best base baja alta basse haute")
CURRENCIES = _words("""
    usd eur euro euros dollar dollars gbp nok dkk sek isk cad aud nzd jpy cny zar brl mxn clp inr
""")
WORTH = _words("value price prices revenue revenues valeur valor prix precio preco")
# A fleet may go by what it fishes for, so these only raise a doubt about adding two catches.
SPECIES = _words("""
    cod haddock hake ling pollock saithe whiting plaice sole halibut turbot flounder herring sprat
    sardine anchovy mackerel capelin salmon albacore bigeye bluefin skipjack yellowfin swordfish
    marlin snapper grouper seabass bream mullet monkfish megrim shrimp prawn lobster crab squid
    octopus merlu morue anchois merluza bacalao anchoa sardina pescada sardinha
""")
NOT_A_CATCH = _words("""
    quota tac limit advice advised value price revenue share proportion prop fraction ratio flag
    code quality msy mean average avg median valeur valor prix precio preco cuota
""")
NOT_AN_ABUNDANCE = _words("""
    price cost fuel recruit recruits recruitment sst temp temperature nao enso pdo amo oni soi
    climate environment environmental env condition upwelling length salinity
    chlorophyll rainfall diversity maturity gonadosomatic row prix precio preco reclutamiento
    recrutement temperatura talla taille longitud selectivity selex vuln vulnerability
    tsm temperatur salinite salinidad salinidade chl chla clorofila rain precipitation lluvia pluie
    wind flow runoff discharge oscillation nino mei iod npgo
""")
CIRCUMSTANCES = _words("""
    depth lat latitude lon longitude month oxygen moon soak duration proportion prop positive
    zeros coverage tac quota doy julian grt gt kw hp profondeur profundidad
""")
MEASURED = NOT_AN_ABUNDANCE | _words("depth size weight wt age len f m ssb")
# A gear's name beside a unit of weight is its catch. A sector may hold gears, so it only may be.
GEAR = _words("""
    trawl trawls trawler trawlers longline longlines longliner longliners line lines handline
    handlines gillnet gillnets driftnet setnet net nets trammel seine seines seiner seiners
    purseseine trap traps pot pots creel creels dredge dredges troll trolling baitboat jig jigging
    harpoon recreational sport other others ll ps gn bb hl otb otm tbb
    chalut chaluts chalutiers palangre palangres palangriers ligne lignes filet filets senne
    senneurs casier casiers drague canneurs autres
    arrastre cerco enmalle linea nasa nasas trasmallo otros arrasto espinhel emalhe linha covos
    outros
""")
OF_A_GEAR = _words("""
    bottom pelagic midwater demersal otter beam pair purse beach danish long hand gill drift set
    hook hooks pole rod and gear gears fleet fond pelagique maillant maillants fondo fundo
""")
SECTOR = _words("""
    commercial industrial artisanal subsistence foreign domestic inshore offshore industrielle
    industrielles artisanale artisanales artesanal artesanales comercial harvest
""")
COMMON_FLEETS = GEAR | SECTOR | COMPASS
DISCARDS = _words("discard discards discarded rejets descarte descartes")
RECRUITS = _words("recruit recruits recruitment reclutamiento recrutement")
LANDED = _words(
    "landing landings debarquement debarquements desembarque desembarques descarga descargas"
)
# Things that are counted. A fleet may go by its `vessels` or its `sets`, but never by a tally.
TALLIES = _words("""
    records samples hauls hauled tows days hours observations crew traits jours heures dias horas
    muestras
""")
SAMPLE_SIZE = COUNT | TALLIES
SAMPLE_SIZE |= _words("""
    sample sets trips vessels boats ships fishers fishermen sites stations licences licenses permits
    navires bateaux marees sorties pecheurs barcos buques embarcaciones embarcacoes lances viajes
    viagens pescadores
""")
OF_A_COUNT = _words("""
    size total active fishing fished sampled obs at sea valid used hooks mer peche mar pesca
""")
PLACE = _words("area subarea zone region division id")
SURVEY = _words("survey surveys acoustic aerial egg larval dive biomass abundance lpue")
# What a table may well hold beside its catch and indices, and no fit has a use for.
OTHER_QUANTITY = NOT_AN_ABUNDANCE | NOT_A_CATCH | DERIVED | CIRCUMSTANCES
OTHER_QUANTITY |= _words("""
    biomass biomasse biomasa biomassa ssb tsb bmsy blim bpa fmsy spawning survey abundance
    size age export exports import imports aquaculture tonnage capacity abc ofl acl
    reference mortality
""")
# Beside another word these may name a fleet: `Area B`, `Lower bay`.
OTHER_IF_ALONE = (BOUND | SAMPLE_SIZE | ROW_NAMES | _words("b sb f m stock hooks")) - {"no", "ind"}
# A column of a long table whose labels are surely parts of one catch.
BY_FLEET = _words("""
    fleet fishery gear metier sector country flag flotte flottille engin pays flota flotilla arte
    pais pesqueria frota pescaria
""")
BY_INDEX = _words("survey index indices cpue")  # a column of a long table that names indices
SUMMARY_ROWS = _words("""
    total totals totaux totales totais sum suma soma somme mean average moyenne media promedio
    median min max minimum maximum
""")
