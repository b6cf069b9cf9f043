//! The text formats of the public arc-routing benchmarks, as `docs/files.md` lists them.
//!
//! All have `KEY : value` lines and rows of numbers. A cost becomes metres and a demand litres.
//! Links are numbered from 1 in the order of the file.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Flaw;
use super::bounds::{self, check};
use crate::network::{Link, LinkId, Network, Node, NodeId};
use crate::planner::{Demand, Depot, Direction, FleetSize, Problem, Rules};
use crate::units::{Litres, Metres};

pub(super) fn is_benchmark(text: &str) -> bool {
    let key = text.trim_start().split(':').next().unwrap_or_default().trim_end();
    ["NOMBRE", "NAME", "NOME"].iter().any(|name| key.eq_ignore_ascii_case(name))
}

pub(super) fn parse(text: &str) -> Result<Problem, Flaw> {
    let mut instance = Instance::default();
    for (index, line) in text.split(['\n']).map(str::trim).enumerate().filter(|(_, line)| !line.is_empty()) {
        let read = match line.split_once(':') {
            Some((key, value)) => instance.read_field(&key.trim().to_uppercase(), value.trim()),
            None if line.starts_with(|first: char| first == '(' || first.is_ascii_digit()) => instance.read_row(line),
            None if line.to_uppercase().starts_with("REN.") => Err("tasks on nodes are not supported".into()),
            None => Ok(()),
        };
        read.map_err(|cause| Flaw::on_line(index + 1, cause))?;
    }
    instance.finish().map_err(Flaw::new)
}

#[derive(Default)]
struct Instance {
    nodes: Vec<Node>,
    node_ids: FxHashMap<u64, NodeId>,
    links: Vec<Link>,
    demands: Vec<Demand>,
    depots: Vec<Depot>,
    capacity: Option<f64>,
    dumping_cost: f64,
    /// How many links the header says that the file has.
    announced_links: f64,
    /// Whether the rows now being read are arcs, which are one-way links.
    in_arc_list: bool,
    /// Whether the rows now being read are links that must be served.
    in_required_list: bool,
}

impl Instance {
    fn node(&mut self, number: f64) -> NodeId {
        *self.node_ids.entry(number as u64).or_insert_with_key(|number| {
            self.nodes.push(Node { id: number.to_string(), place: None });
            NodeId::new(self.nodes.len() - 1)
        })
    }

    fn read_field(&mut self, key: &str, value: &str) -> Result<(), String> {
        let number = || value.parse::<f64>().map_err(|_| format!("{key} must be a number, and is {value:?}"));
        match key {
            "CAPACIDAD" | "CAPACITY" | "CAPACIDADE" => self.capacity = Some(number()?),
            "DUMPING_COST" => self.dumping_cost = number()?,
            "ARISTAS_REQ" | "ARISTAS_NOREQ" | "REQ_EDGES" | "NOREQ_EDGES" | "REQ_ARCS" | "NOREQ_ARCS" | "EDGES_REQ"
            | "EDGES_NOREQ" | "REQUIRED EDGES" | "NON-REQUIRED EDGES" | "ARESTAS REQUERIDAS" => {
                self.announced_links += number()?
            }
            "DEPOSITO" | "DEPOSITOES" | "DEPOT" => {
                for number in numbers(value)? {
                    let node = self.node(number);
                    self.depots.push(Depot { id: number.to_string(), node });
                }
            }
            _ if key.starts_with("LIST") || key.ends_with("_LIST") => {
                self.in_arc_list = key.ends_with("ARCS");
                self.in_required_list = key.contains("_REQ");
            }
            _ => {}
        }
        Ok(())
    }

    fn read_row(&mut self, row: &str) -> Result<(), String> {
        let (from, to, serving, driving, demand) = match numbers(row)?[..] {
            [from, to, cost] if !self.in_required_list => (from, to, cost, cost, 0.0),
            [from, to, cost, demand] => (from, to, cost, cost, demand),
            [from, to, serving, driving, demand] => (from, to, serving, driving, demand),
            _ => return Err("a row needs two nodes, a cost and, if the link is required, a demand".into()),
        };
        check("cost", driving, bounds::LENGTH)?;
        check("serv_cost", serving, bounds::LENGTH)?;
        check("demand", demand, bounds::WATER)?;
        let id = LinkId::new(self.links.len());
        let from = self.node(from);
        let to = self.node(to);
        let link = Link::plain((id.0 + 1).to_string(), from, to, Metres(driving));
        self.links.push(Link { oneway: self.in_arc_list, ..link });
        if self.in_required_list || demand > 0.0 {
            let water = Some(Litres(demand));
            let surcharge = Metres(serving - driving);
            self.demands.push(Demand { water, surcharge, ..Demand::routine(id, Direction::Either) });
        }
        Ok(())
    }

    fn finish(self) -> Result<Problem, String> {
        let capacity = self.capacity.ok_or("the header gives no capacity")?;
        check("capacity", capacity, bounds::TANK)?;
        check("DUMPING_COST", self.dumping_cost, bounds::PRICE)?;
        if self.announced_links != self.links.len() as f64 {
            let announced = self.announced_links;
            let found = self.links.len();
            return Err(format!("the header announces {announced} links and the file has {found}; is it cut short?"));
        }
        if self.depots.is_empty() {
            return Err("the file names no depot; is it cut short?".into());
        }
        let tank = Litres(capacity);
        let truck_cost = Metres(self.dumping_cost);
        let rules = Rules { tank, truck_cost, max_imbalance: None, fleet: FleetSize::Free, ..Rules::default() };
        let network = Arc::new(Network::new(self.nodes, self.links, []));
        Ok(Problem { demands: self.demands, ..Problem::new(network, self.depots, rules) })
    }
}

/// The numbers of a row, without the words and brackets between them.
fn numbers(text: &str) -> Result<Vec<f64>, String> {
    let words = text.split(|c: char| c.is_whitespace() || "(),".contains(c));
    let numbers = words.filter(|word| word.starts_with(|first: char| !first.is_alphabetic()));
    numbers.map(|word| word.parse().map_err(|_| format!("{word:?} is not a number"))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn digest(text: &str) -> String {
        assert!(is_benchmark(text));
        let problem = parse(text).unwrap();
        let name = |node| &problem.network.node(node).id;
        let links = problem.network.links().iter();
        let links = links.map(|link| {
            format!("{}{}{}:{}", name(link.from), if link.oneway { '>' } else { '-' }, name(link.to), link.length.0)
        });
        let demands = problem
            .demands
            .iter()
            .map(|due| format!("#{}:{}+{}", due.link.0, problem.water_for(due).0, due.surcharge.0));
        let depots = problem.depots.iter().map(|depot| format!("@{}", name(depot.node)));
        let rules = [format!("tank {} dump {}", problem.rules.tank.0, problem.rules.truck_cost.0)];
        links.chain(demands).chain(depots).chain(rules).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn reads_the_valencia_format_with_several_depots() {
        let text = " NOMBRE : x\r\n COMENTARIO : 9 (cota)\r\n ARISTAS_REQ : 1\r\n ARISTAS_NOREQ : 1\r\n CAPACIDAD : 5\r\n\
            LISTA_ARISTAS_REQ :\r\n ( 1, 2)  coste 13 demanda 4\r\n LISTA_ARISTAS_NOREQ :\r\n (2,3) coste 8\r\n DEPOSITOES : 1, 3";
        assert_eq!(digest(text), "1-2:13 2-3:8 #0:4+0 @1 @3 tank 5 dump 0");
    }

    #[test]
    fn reads_the_same_format_with_english_keys() {
        let text = "NAME : x\nUPPER BOUND : 3\nNODES : 3\nEDGES_REQ : 1\nEDGES_NOREQ : 1\nCAPACITY : 5\n----\n\
            EDGE_REQ_LIST :\n( 0, 1)   cost 13    demand 0\nEDGE_NOREQ_LIST :\n( 1, 2)   cost 8\nDEPOT : 2";
        assert_eq!(digest(text), "0-1:13 1-2:8 #0:0+0 @2 tank 5 dump 0");
    }

    #[test]
    fn reads_the_mixed_format_with_its_service_and_dumping_costs() {
        let text = "NAME : x\nREQ_EDGES : 1\nREQ_ARCS : 1\nNOREQ_ARCS : 1\nCAPACITY : 90\nDUMPING_COST : 30\nLIST_REQ_EDGES :\n\
            (1,2) serv_cost 50 trav_cost 7 demand 9\nLIST_REQ_ARCS :\n(2,3) serv_cost 6 trav_cost 6 demand 2\n\
            LIST_NOREQ_ARCS :\n(3,1) cost 20\nDEPOT : 1";
        assert_eq!(digest(text), "1-2:7 2>3:6 3>1:20 #0:9+43 #1:2+0 @1 tank 90 dump 30");
    }

    #[test]
    fn reads_plain_rows_and_notices_a_missing_one() {
        let text = "NAME: x\nDEPOT: 0\nREQUIRED EDGES: 1\nNON-REQUIRED EDGES: 1\nCAPACITY: 9\nNODES\tCOST\tDEMAND\n0\t1\t6\t0\n1\t2\t8\t3\nEND";
        assert_eq!(digest(text), "0-1:6 1-2:8 #1:3+0 @0 tank 9 dump 0");
        assert!(parse(&text.replace("0\t1\t6\t0\n", "")).unwrap_err().to_string().contains("announces 2 links"));
    }
}
