format: jb-book
root: book/welcome
parts:
  - caption: The way in
    numbered: 1
    chapters:
      - file: notebooks/start/delay-equations
  - caption: Competition by age
    numbered: 1
    chapters:
      - file: notebooks/age/1-introduction
      - file: notebooks/age/2.1-cohort-competition
      - file: notebooks/age/2.2-age-dependent-competition
      - file: notebooks/age/3.1-boundedness
      - file: notebooks/age/3.2-equilibria
      - file: notebooks/age/3.3-persistence
      - file: notebooks/age/4-simulations
      - file: notebooks/age/5-conclusion
  - caption: Maturation by size
    numbered: 1
    chapters:
      - file: notebooks/size/1-introduction
      - file: notebooks/size/2-model
      - file: notebooks/size/3-change-of-variable
      - file: notebooks/size/3.1-boundedness
      - file: notebooks/size/3.2-stability-in-time
      - file: notebooks/size/3.3-stability-in-size
  - caption: Juveniles against adults
    numbered: 1
    chapters:
      - file: notebooks/juvenile-adult/1-introduction
      - file: notebooks/juvenile-adult/2-models
      - file: notebooks/juvenile-adult/3-equilibria
      - file: notebooks/juvenile-adult/4-conclusion
  - caption: Beyond the papers
    numbered: 1
    chapters:
      - file: notebooks/beyond/1-approximation
      - file: notebooks/beyond/1.1-refuges
      - file: notebooks/beyond/1.2-what-a-larva-is-worth
      - file: notebooks/beyond/1.3-escaping-and-settling
      - file: notebooks/beyond/2-cycles
      - file: notebooks/beyond/2.1-birth-of-cycles
      - file: notebooks/beyond/3-choosing-a-model
      - file: notebooks/beyond/4-all-three
      - file: notebooks/beyond/5-seasons-and-control
      - file: notebooks/beyond/6-chance-and-cycles
      - file: notebooks/beyond/7-eggs-pupae-and-old-age
      - file: notebooks/beyond/8-small-adults
  - caption: Real insects
    numbered: 1
    chapters:
      - file: notebooks/real/0-likelihood
      - file: notebooks/real/0.1-larvae-in-jars
      - file: notebooks/real/1-blowflies
      - file: notebooks/real/1.1-count-the-eggs
      - file: notebooks/real/2-meal-moths
      - file: notebooks/real/3-tea-tortrix
      - file: notebooks/real/4-your-own-counts
      - file: notebooks/real/4.1-your-own-experiment
      - file: notebooks/real/5-what-to-count
  - caption: Appendices
    numbered: 1
    chapters:
      - file: notebooks/appendix/your-own-species
      - file: notebooks/appendix/numerical-method
  - caption: Keep to hand
    chapters:
      - file: book/models
      - file: book/glossary
      - file: book/notation
  - caption: Reference
    chapters:
      - file: book/forms
      - file: book/teaching
      - file: book/course
      - file: book/marking
      - file: book/replication
      - file: book/api
      - file: book/fitting
      - file: book/experiments
      - file: book/explorers
      - file: book/commands
      - file: book/performance
      - file: book/references
