title: A buy stop waits unseen until a print is at or above its price
symbols: {WXYZ: {prior_close: 50.00}}
steps:
  - sell: {id: s1, size: 100, price: 50.20}
  - buy: {id: b1, size: 100, stop: 50.10}
  - buy: {id: waits, size: 100, stop: 50.21, price: 50.30}
  - quote: {venue: AWAY, bid: 50.15}
  - print: {venue: AWAY, price: 50.09, size: 100}
  - clock: 10:01:00
  - print: {venue: AWAY, price: 50.10, size: 1}
expect:
  triggered: [{id: b1, time: "10:01:00"}]
  trade: [{buy: b1, sell: s1, price: 50.20}]
  book: [{bids: [], asks: []}]
