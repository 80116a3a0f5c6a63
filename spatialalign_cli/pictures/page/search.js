// Finds towns, regions and areas by name or id.

const MOST_MATCHES = 6;

const folded = (text) => text.normalize("NFD").replace(/\p{M}|[.']/gu, "").toLowerCase().replace(/\s+/g, " ").trim();

class Finder {
  // `places` come in order of merit. `termsOf()` lists each area's terms, and is not called until they are needed.
  constructor(places, termsOf) {
    Object.assign(this, { places, termsOf });
  }

  // Whole words win over the start of a name, which wins over any part: 049 is a county before it is part of a tract's id.
  find(text) {
    this.terms ??= this.termsOf().map((terms) => terms.map(folded));
    this.names ??= this.places.map(({ name }) => folded(name));
    const wanted = folded(text);
    const tests = [(term) => ` ${term} `.includes(` ${wanted} `), (term) => term.startsWith(wanted), (term) => term.includes(wanted)];
    for (const test of tests) {
      const areas = this.terms.flatMap((terms, index) => (terms.some(test) ? [index] : []));
      const named = (fits) => this.places.filter((_, at) => fits(this.names[at]));
      const exact = named((name) => name === wanted);
      const places = [...exact, ...named((name) => name !== wanted && test(name))];
      // "Texas" is the area of that name before it is Texas City.
      const own = areas.filter((index) => this.terms[index].includes(wanted));
      if (!exact.length && own.length) return { areas: own, places, place: null };
      if (areas.length || places.length) return { areas, places, place: places[0] ?? null };
    }
    return { areas: [], places: [], place: null };
  }
}

// Offers the places that match, when there is a choice. `describe(place)` tells those of one name apart.
function showMatches(places, picked, describe, onPick) {
  const offered = places.length > 1 || places[0] !== picked ? places.slice(0, MOST_MATCHES) : [];
  const buttons = offered.map((place) => {
    const button = element("button", { ariaPressed: String(place === picked) }, place.name, " ", element("small", {}, describe(place)));
    button.onclick = () => {
      for (const other of buttons) other.ariaPressed = String(other === button);
      onPick(place);
    };
    return button;
  });
  byId("matches").replaceChildren(...buttons);
}
