import { simulate } from 'seamline/testing';
import { conformance } from '../conformance/suite';

conformance('the simulator', (app) => simulate({ app }));
